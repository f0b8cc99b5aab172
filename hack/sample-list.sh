#!/usr/bin/env bash
# Prints a made-up list of 6,000 proxies, more than L2 holds by default, so that some are read from L3.
# The addresses are those reserved for documentation (RFC 5737, RFC 3849, RFC 2606): nothing answers there.
set -euo pipefail

awk 'BEGIN {
	split("192.0.2 198.51.100 203.0.113", network)
	print "# HTTP Proxies"
	for (n = 0; n < 5000; n++) printf "%s.%d:%d\n", network[n % 3 + 1], int(n / 3) % 250 + 1, 8080 + int(n / 750)
	print "# SOCKS5 Proxies"
	for (n = 1; n <= 500; n++) printf "[2001:db8::%x]:1080\n", n
	print "# With credentials"
	for (n = 1; n <= 500; n++) printf "http://customer-%d:made-up-password-%d@gateway.example.com:8000\n", n, n
}'
