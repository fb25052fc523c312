"""A wheel sensor on a Pico, which reports each axle over USB."""
