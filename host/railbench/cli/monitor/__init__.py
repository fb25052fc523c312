"""`railbench monitor`"""
