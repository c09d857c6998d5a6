from wormway.cli.main import main

main()
