from weirwatch.cli import main

main()
