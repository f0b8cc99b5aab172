package pgtest

import (
	"os"
	"syscall"
)

const nobody = 65534

// attributes keep a server from outliving tests that panic or are killed, and from running as root, which it refuses.
func attributes(program string) *syscall.SysProcAttr {
	a := &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT}
	if os.Geteuid() == 0 && !isScript(program) {
		a.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	return a
}

// isScript tells the wrappers of hack/tool.sh, which change the user themselves and may be out of another's reach.
func isScript(program string) bool {
	f, err := os.Open(program)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	var start [2]byte
	_, _ = f.Read(start[:])
	return string(start[:]) == "#!"
}
