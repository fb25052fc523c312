"""`railbench terminal`"""
