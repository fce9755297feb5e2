"""The files of the ROADEF/EURO 2016 challenge, which hold Air Liquide's fleets for bulk gas.

`elements` reads the XML, and `challenge` finds the challenge's data in it. `daily_fleet` turns
those into a fleet, and `caveats` says what that leaves out.
"""

from irp_gym.readers.roadef.daily_fleet import read_fleet

__all__ = ["read_fleet"]
