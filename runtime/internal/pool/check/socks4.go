package check

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"net/url"
	"strconv"
)

const (
	socks4Version = 4
	socks4Connect = 1
	socks4Granted = 90
)

var (
	errSocks4Refused = errors.New("the SOCKS4 proxy refused the connection")
	// errNoIPv4 is no fault of the proxy, and as a DNSError that is not IsNotFound it is not counted as one.
	errNoIPv4 = &net.DNSError{Err: "SOCKS4 needs an IPv4 address for the check's host"}
)

// socks4 dials through a SOCKS4 or SOCKS4a proxy, which net/http cannot. The protocol has a user name and no password.
type socks4 struct{ address *url.URL }

func (s socks4) dial(ctx context.Context, network, target string) (net.Conn, error) {
	request, err := s.request(ctx, target)
	if err != nil {
		return nil, err
	}
	conn, err := new(net.Dialer).DialContext(ctx, network, s.address.Host)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var reply [8]byte
	if _, err = conn.Write(request); err == nil {
		_, err = io.ReadFull(conn, reply[:])
	}
	if err == nil && reply[1] != socks4Granted {
		err = errSocks4Refused
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func (s socks4) request(ctx context.Context, target string) ([]byte, error) {
	host, portText, err := net.SplitHostPort(target)
	if err != nil {
		return nil, err
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return nil, err
	}
	request := binary.BigEndian.AppendUint16([]byte{socks4Version, socks4Connect}, uint16(port))
	user := s.address.User.Username() + "\x00"
	if ip, _ := netip.ParseAddr(host); s.address.Scheme == "socks4a" && !ip.Is4() {
		// The address 0.0.0.1 says that a name follows, for the proxy to resolve.
		return append(append(request, 0, 0, 0, 1), user+host+"\x00"...), nil
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip4", host)
	if err != nil || len(ips) == 0 {
		return nil, errNoIPv4
	}
	return append(append(request, ips[0].Unmap().AsSlice()...), user...), nil
}
