from streamcrit_daemon.main import main

main()
