package proxy_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/proxycache/proxycache/runtime/proxy"
)

func ExampleInput_Normalize() {
	for _, address := range []string{
		"HTTP://A.Example.COM:80/",
		"socks5://ann:p%40x@[2001:db8::7]:1080",
		"a.example.com:8080:ann:k:%41",
		"2001:db8::7:1080",
	} {
		if in, err := (proxy.Input{URL: address}).Normalize(); err != nil {
			fmt.Println(err)
		} else {
			fmt.Printf("%s %q\n", in.URL, in.Password.Reveal())
		}
	}
	// Output:
	// http://a.example.com:80 ""
	// socks5://[2001:db8::7]:1080 "p@x"
	// http://a.example.com:8080 "k:%41"
	// proxy_url is ambiguous; put an IPv6 address in brackets, like [2001:db8::7]:1080
}

func ExampleEntry_RevealURL() {
	entry := proxy.Entry{URL: "http://gw.example.com:8000", Username: "ann", Password: "s:1@x#y"}
	fmt.Println(entry.RevealURL())
	// Output: http://ann:s%3A1%40x%23y@gw.example.com:8000
}

func ExampleSecret() {
	in := proxy.Input{URL: "gw.example.com:8000", Password: "hunter2"}
	logged, err := json.Marshal(in)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(string(logged))
	fmt.Println(in.Password, in.Password.Reveal())
	// Output:
	// {"proxy_url":"gw.example.com:8000","password":"***"}
	// *** hunter2
}
