package pgtest

import "syscall"

// dieWithTests keeps a server from outliving tests that panic or are killed.
func dieWithTests() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT} }
