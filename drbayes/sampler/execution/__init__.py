"""Running a staged program on a batch of particles."""
