"""`railbench investigate`"""
