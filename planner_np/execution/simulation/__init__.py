"""A lab in MuJoCo, with the faults and disturbances of a real one."""
