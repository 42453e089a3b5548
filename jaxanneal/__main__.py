from jaxanneal.cli import main

main()
