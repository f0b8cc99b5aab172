//go:build e2e

package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	. "github.com/onsi/gomega"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	ctrlclient "sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/client/config"
	ctrllog "sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

const (
	root = "../.."
	// patience outlasts a kubelet that takes a minute and a half to update a mounted Secret, twice.
	patience = 4 * time.Minute
)

var (
	repository   = os.Getenv("REPOSITORY")
	version      = os.Getenv("VERSION")
	nextVersion  = os.Getenv("NEXT_VERSION")
	toolboxImage = os.Getenv("TOOLBOX_IMAGE")
	keep         = os.Getenv("KEEP") != ""

	restConfig *rest.Config
	kube       ctrlclient.Client
	clientset  *kubernetes.Clientset
)

func TestMain(m *testing.M) {
	SetDefaultEventuallyTimeout(patience)
	SetDefaultEventuallyPollingInterval(500 * time.Millisecond)
	SetDefaultConsistentlyPollingInterval(500 * time.Millisecond)
	ctrllog.SetLogger(logr.Discard())

	code := m.Run()
	if code != 0 && keep {
		os.Exit(code)
	}
	if err := removeSharedOperator(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		code = 1
	}
	os.Exit(code)
}

// connect waits for the first test, so that listing the tests needs no cluster.
var connect = sync.OnceValue(func() (err error) {
	// Without this, a plain "go test" would install and delete things in the user's current context.
	if os.Getenv("CLUSTER_NAME") == "" || toolboxImage == "" {
		return errors.New("run these tests with 'make e2e'")
	}
	if err := v1alpha1.AddToScheme(scheme.Scheme); err != nil {
		return err
	}
	if restConfig, err = config.GetConfig(); err != nil {
		return err
	}
	if clientset, err = kubernetes.NewForConfig(restConfig); err != nil {
		return err
	}
	kube, err = ctrlclient.New(restConfig, ctrlclient.Options{})
	return err
})

// useCluster starts every test.
func useCluster(tb testing.TB) *WithT {
	tb.Helper()
	if err := connect(); err != nil {
		tb.Fatal(err)
	}
	return NewWithT(tb)
}

// command runs a program and returns its standard output. The error quotes all that it printed.
func command(stdin, name string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	cmd.WaitDelay = time.Second
	if err := cmd.Run(); err != nil {
		return stdout.String(), fmt.Errorf("%s %s: %s\n%s%s", name, strings.Join(args, " "), err.Error(), &stdout, &stderr)
	}
	return stdout.String(), nil
}

// run is command for a program that has to succeed.
func run(tb testing.TB, stdin, name string, args ...string) string {
	tb.Helper()
	output, err := command(stdin, name, args...)
	if err != nil {
		tb.Fatal(err)
	}
	return output
}
