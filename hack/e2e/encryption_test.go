//go:build e2e

package e2e

import (
	"archive/tar"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/proxycache/proxycache/api/v1alpha1"
	embedded "github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// readVolume returns the content of all the files on a tier's volume, end to end.
func (c cache) readVolume(toolbox, tier string) string {
	c.tb.Helper()
	archive, err := c.exec(toolbox, "/fixture", "tar", "/volumes/"+tier)
	c.g.Expect(err).To(Succeed())
	var content strings.Builder
	for files := tar.NewReader(strings.NewReader(archive)); ; {
		if _, err := files.Next(); errors.Is(err, io.EOF) {
			return content.String()
		}
		c.g.Expect(io.Copy(&content, files)).Error().To(Succeed())
	}
}

func TestVolumesHoldOnlyEncryptedCredentials(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	entry := c.store(20)[7].input
	key, toolbox := ns.secret("demo-key", "key"), c.mountVolumes()

	secrets := []string{strings.TrimSpace(key), "made-up-user", "made-up-password"}
	for _, credential := range []proxy.Secret{entry.Username, entry.Password} {
		plain := []byte(credential.Reveal())
		secrets = append(secrets, hex.EncodeToString(plain), base64.RawStdEncoding.EncodeToString(plain))
	}
	visible := map[string]string{
		"the pod's log": ns.kubectl("logs", c.podName()),
		"the API":       ns.kubectl("get", "proxycaches,configmaps,statefulsets,events", "-o", "yaml"),
		"l2":            c.readVolume(toolbox, "l2"),
		"l3":            c.readVolume(toolbox, "l3"),
	}
	for place, content := range visible {
		for i, secret := range secrets {
			g.Expect(strings.Contains(content, secret)).To(BeFalse(), "%s holds secret %d", place, i)
		}
	}

	for _, tier := range []string{"l2", "l3"} {
		g.Expect(strings.Contains(visible[tier], entry.URL)).To(BeTrue(), "%s must hold the entry for this test to mean anything", tier)
		t.Run("Python decrypts "+tier, func(t *testing.T) {
			NewWithT(t).Expect(decryptWithPython(t, key, visible[tier])).To(ContainElements(entry.Username.Reveal(), entry.Password.Reveal()))
		})
	}
}

// shortToken matches the Fernet token of a text of under 32 bytes. SQLite puts nothing between two values, so the length matters.
var shortToken = regexp.MustCompile(`gAAAAA[-_A-Za-z0-9]{113}=|gAAAAA[-_A-Za-z0-9]{92}==`)

const decryptScript = `
import sys
from cryptography.fernet import Fernet, InvalidToken

fernet = Fernet(input())
for token in sys.stdin:
    try:
        print(fernet.decrypt(token.strip().encode()).decode(errors="replace"))
    except InvalidToken:
        pass
`

// decryptWithPython returns the texts of the tokens in content.
func decryptWithPython(t *testing.T, key, content string) []string {
	t.Helper()
	python := os.Getenv("PYTHON")
	if python == "" {
		t.Skip("no Python here has the cryptography package")
	}
	input := append([]string{strings.TrimSpace(key)}, shortToken.FindAllString(content, -1)...)
	return strings.Split(run(t, strings.Join(input, "\n"), python, "-c", decryptScript), "\n")
}

// startTraffic reads and rewrites entries until stop is called, which counts the requests and returns the first failure.
func startTraffic(ctx context.Context, api *client.Client, entries stored) (stop func() (int, error)) {
	stopping, ended, requests := make(chan struct{}), make(chan error, 1), 0
	go func() {
		for pace := time.Tick(20 * time.Millisecond); ; requests += 2 {
			select {
			case <-stopping:
				ended <- nil
				return
			case <-pace:
			}
			// Only a few are rewritten: the rotation has to deal with the rest.
			_, err := api.Put(ctx, entries[requests%10].input)
			if err = errors.Join(err, entries[requests*37%len(entries)].readFrom(ctx, api)); err != nil {
				ended <- err
				return
			}
		}
	}()
	return func() (int, error) {
		close(stopping)
		err := <-ended
		return requests, err
	}
}

func newKey() string { return embedded.GenerateKey().Reveal() }

func (c cache) awaitActiveKey(key string) {
	c.tb.Helper()
	fingerprint, err := embedded.Fingerprint(proxy.Secret(strings.TrimSpace(key)))
	c.g.Expect(err).To(Succeed())
	c.g.Eventually(c.status).Should(HaveField("Encryption", Equal(&v1alpha1.EncryptionStatus{ActiveKey: fingerprint})))
	c.awaitCondition(v1alpha1.ConditionKeyRotated, metav1.ConditionTrue, "")
}

func TestKeyRotatesUnderTraffic(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	first, second := newKey(), newKey()
	ns.setSecret("my-key", map[string]string{"key": first})
	c := ns.startCache("demo", "{encryption: {secretRef: {name: my-key}}, "+smallTiers+"}")
	before, entries := c.pod(), c.store(500)
	c.awaitActiveKey(first)

	stopTraffic := startTraffic(t.Context(), c.admin(), entries)
	ns.setSecret("my-key", map[string]string{"key": second + "\n" + first + "\n"})
	c.awaitActiveKey(second)
	ns.setSecret("my-key", map[string]string{"key": second})
	g.Expect(stopTraffic()).To(BeNumerically(">", 0))
	c.expectUndisturbed(before)

	c.replacePod()
	c.expectStored(entries)
}

func TestPluginRotatesTheKey(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	before, entries, old := c.pod(), c.store(100), ns.secret("demo-key", "key")

	g.Expect(ns.plugin("rotate-key", c.name)).Error().To(Succeed())

	active := strings.Fields(ns.secret("demo-key", "key"))[0]
	g.Expect(active).NotTo(Equal(strings.TrimSpace(old)))
	c.awaitActiveKey(active)
	c.expectStored(entries)
	c.expectUndisturbed(before)
}

func TestWrongKeyLeavesThePodAndTheData(t *testing.T) {
	t.Parallel()
	_, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	before, entries, key := c.pod(), c.store(20), ns.secret("demo-key", "key")
	c.awaitActiveKey(key)

	ns.setSecret("demo-key", map[string]string{"key": newKey()})
	c.awaitCondition(v1alpha1.ConditionStalled, metav1.ConditionTrue, "demo-key")
	c.expectStored(entries)
	c.expectUndisturbed(before)

	ns.setSecret("demo-key", map[string]string{"key": key})
	c.awaitReady()
	c.expectUndisturbed(before)
}

func TestTokenChangesWithoutARestart(t *testing.T) {
	t.Parallel()
	g, ns := useSharedOperator(t)
	c := ns.startCache("demo", "{}")
	before, url := c.pod(), "http://"+ns.forward(c.podName())
	const token = "a-made-up-token-of-a-decent-length"
	oldClient, newClient := c.clientAt(url, ns.secret("demo-client", "token")), c.clientAt(url, token)
	g.Expect(oldClient.Stats(t.Context())).Error().To(Succeed())

	ns.setSecret("demo-client", map[string]string{"token": token})

	g.Eventually(newClient.Stats).WithContext(t.Context()).Should(HaveField("Entries", BeZero()))
	g.Expect(oldClient.Stats(t.Context())).Error().To(HaveField("Status", 401))
	c.store(3)
	g.Eventually(c.status).Should(HaveField("Entries.Total", BeEquivalentTo(3)), "the operator must follow the new token")
	c.expectUndisturbed(before)
}
