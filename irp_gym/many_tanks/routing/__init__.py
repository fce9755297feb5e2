"""A day's routes.

- `network` says what they cost and which rules they obey, for the types of `vehicles`.
- `choosing` picks one of the three routers: `exact`, which goes through all the `itineraries`;
  `quick`, whose savings are compiled in `kernel`; or `search`, which is made of `moves`.
- `assigning` finds vehicles for a policy's own routes.
"""
