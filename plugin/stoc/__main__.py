from stoc.cli import main

main()
