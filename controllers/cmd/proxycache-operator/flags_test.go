package main

import (
	"flag"
	"io"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
)

func parse(args string, env map[string]string) (settings, error) {
	flags := flag.NewFlagSet("test", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	return parseFlags(flags, strings.Fields(args), func(name string) string { return env[name] })
}

func TestFlagsOverrideTheEnvironment(t *testing.T) {
	g := NewWithT(t)

	s, err := parse("--cache-image=flag --watch-namespaces=a,b, --upgrade-caches", map[string]string{"POD_NAMESPACE": "ops", "CACHE_IMAGE": "env"})

	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(s.operator).To(And(HaveField("CacheImage", "flag"), HaveField("WatchNamespaces", []string{"a", "b"}), HaveField("UpgradeCaches", true)))
	g.Expect(s.manager).To(And(HaveField("LeaderElection", true), HaveField("LeaderElectionNamespace", "ops")))
}

func TestBadFlagsAreRefused(t *testing.T) {
	for args, message := range map[string]string{
		"":                                    "set --namespace or POD_NAMESPACE",
		"--namespace=ops run":                 `unexpected argument "run"`,
		"--namespace=ops --status-interval=0": "at least 1s",
		"--namespace=ops --log-level=loud":    "-log-level",
	} {
		_, err := parse(args, nil)
		NewWithT(t).Expect(err).To(MatchError(ContainSubstring(message)), args)
	}
}
