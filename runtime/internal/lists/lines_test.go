package lists

import "testing"

var lineCases = []listCase{
	{"every spelling", `192.0.2.1:80
socks5h://ann:p%40x@s.example.com:1080
ann:k1@192.0.2.2:80
a.example.com:8080:ann:k:%41
[2001:db8::7]:1080
https://a.example.com:443`, []string{
		"1 http://192.0.2.1:80", "2 socks5h://s.example.com:1080 ann|p@x", "3 http://192.0.2.2:80 ann|k1",
		"4 http://a.example.com:8080 ann|k:%41", "5 http://[2001:db8::7]:1080", "6 https://a.example.com:443",
	}},
	{"IPv6 first is not JSON", "[2001:db8::7]:1080", []string{"1 http://[2001:db8::7]:1080"}},
	{"title, rules and comments", "Our proxies, updated 2026-01-05 10:30\n=====\n\n# one\n// two\n; three\n 192.0.2.1:80\u00a0\n,,\n\x1a",
		[]string{"7 http://192.0.2.1:80"}},
	{"headings", `[SOCKS4]
192.0.2.1:1
# HTTPS Proxies (56)
192.0.2.1:2
socks5://192.0.2.1:3
Socks 5:
192.0.2.1:4
## Premium HTTP proxy list
192.0.2.1:5`, []string{
		"2 socks4://192.0.2.1:1", "4 http://192.0.2.1:2 #https", "5 socks5://192.0.2.1:3", "7 socks5://192.0.2.1:4", "9 http://192.0.2.1:5",
	}},
	{"comments that are not headings", `# SOCKS5
# http://192.0.2.9:80
# from https://example.com/list
# no HTTP proxies here
# HTTP and SOCKS4 are elsewhere
# each was checked over https
192.0.2.1:1`, []string{"7 socks5://192.0.2.1:1"}},
	{"notes", "192.0.2.1:1 # fast\n192.0.2.1:2 US-H-S +\n192.0.2.1:3\tSOCKS5\n192.0.2.1:4:ann:a#b  # mine\nann:k@192.0.2.1:5 slow", []string{
		"1 http://192.0.2.1:1", "2 http://192.0.2.1:2", "3 socks5://192.0.2.1:3", "4 http://192.0.2.1:4 ann|a#b", "5 http://192.0.2.1:5 ann|k",
	}},
	{"quotes and separators", "\"192.0.2.1:1\",\n192.0.2.1:2;;\n192.0.2.1:3:ann:k,", []string{
		"1 http://192.0.2.1:1", "2 http://192.0.2.1:2", "3 http://192.0.2.1:3 ann|k,",
	}},
	{"one bad line costs one line", `192.0.2.1
192.0.2.1:1
2001:db8::7:1080
192.0.2.1:70000
ann:****@192.0.2.1:2
192.0.2.1:3:ann:two words
192.0.2.1:4, 192.0.2.1:5
192.0.2.1:6	ann	secret	other
garbage
` + "192.0.2.1:7:ann:p\xe4ss\n192.0.2.1:8", []string{
		"1 ! proxy_url has no port", "2 http://192.0.2.1:1", "3 ! proxy_url is ambiguous",
		"4 ! proxy_url has a port that is not a number from 1 to 65535", "5 ! password is only asterisks, as in a redacted export",
		"6 ! has text after the password", "7 ! holds more than one proxy", "8 ! has columns whose meaning is unclear", "9 ! proxy_url has no port",
		"10 ! password must be valid UTF-8", "11 http://192.0.2.1:8",
	}},
}

func TestLines(t *testing.T) { checkLists(t, lineCases) }
