"""`railbench interlock`"""
