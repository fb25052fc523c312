"""A lab's rig on the host: its circuit."""
