"""Host tools for railbench boards: station files, links and the logic unit."""
