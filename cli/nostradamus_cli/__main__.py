from nostradamus_cli.main import main

main(prog_name="nostradamus")
