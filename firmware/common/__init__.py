"""What every railbench application needs: frames, links, time and records in flash."""
