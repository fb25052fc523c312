from railbench.cli import main

main()
