from fertsim.cli import main

main()
