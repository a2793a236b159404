"""Real cars, through ROS. The supervisor is the same one that runs in simulation."""
