from rtfd.cli import main

main()
