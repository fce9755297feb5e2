from irp_cli import main

main()
