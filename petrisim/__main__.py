from petrisim.cli.main import main

main()
