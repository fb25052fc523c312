"""`railbench track`"""
