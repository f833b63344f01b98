from pbs.cli.app import main

main()
