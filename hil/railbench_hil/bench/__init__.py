"""The bench that a test holds, and the evidence that it leaves."""
