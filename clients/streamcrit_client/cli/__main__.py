from streamcrit_client.cli import main

main()
