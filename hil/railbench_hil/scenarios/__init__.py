"""What each application is put through: its demo, campaign scripts and failure analysis."""
