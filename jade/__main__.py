from jade.cli import main

main(prog_name="jade")
