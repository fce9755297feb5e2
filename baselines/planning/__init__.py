"""Planning a fleet's deliveries over several days, with HiGHS and PyVRP."""
