"""A bench in real time, behind real sockets and ptys."""
