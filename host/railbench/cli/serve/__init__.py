"""`railbench serve`"""
