package main

import (
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
)

func (p *process) stats() (stats.Stats, error) { return p.api.Stats(p.t.Context()) }

func TestServeWithNoFiles(t *testing.T) {
	h := newHost(t, "")
	p := h.launch(serveBare).ready()
	p.stock(10)
	p.Expect(p.metrics()).To(MatchRegexp(`proxycache_volume_available_bytes\{tier="l3"\} [1-9]`))
	p.stop()
	info, err := os.Stat(h.path("data/key"))
	h.Expect(err).NotTo(HaveOccurred())
	h.Expect(info.Mode().Perm()).To(Equal(os.FileMode(0o600)))

	p = h.launch(serveBare).ready()
	p.expectStock(10)
	own, err := os.ReadFile(h.path("data/key"))
	h.Expect(err).NotTo(HaveOccurred())
	h.write("data/key", cache.GenerateKey().Reveal()+"\n"+string(own))
	p.awaitLog(`applied a change" file=key`)
}

func TestAServerThatCannotStartSaysWhy(t *testing.T) {
	h := newHost(t, "")
	p := h.start()
	p.stock(10)
	h.Expect(h.launch(serveAll).refusal()).To(MatchRegexp(`(?i)in use|another`))
	p.stop()

	before, key := h.files(), h.keys[0]
	h.setKeys(cache.GenerateKey())
	h.Expect(h.launch(serveAll).refusal()).To(ContainSubstring("key"))
	h.Expect(h.files()).To(Equal(before))
	h.setKeys(key)

	h.setSpec("ttl: {default: 7d}")
	h.Expect(h.launch(serveAll).refusal()).To(ContainSubstring("spec.ttl.default"))
	h.setSpec("tls: {secretName: missing}")
	h.Expect(h.launch(serveAll).refusal()).To(ContainSubstring("secrets/missing/tls.crt"))
	h.setSpec("durabilty: Async")
	h.Expect(h.launch(serveAll).refusal()).To(ContainSubstring("spec.durabilty"))
	h.launch(serveAll + " --ignore-unknown-fields").ready().expectStock(10)
}

func TestManifestReloads(t *testing.T) {
	p := newHost(t, "").start()
	p.stock(20)
	p.setSpec("tiers: {l2: {maxEntries: 5}}, ttl: {default: 2m}")
	p.Eventually(p.stats).Should(HaveField("L2", And(HaveField("MaxEntries", int64(5)), HaveField("CurrentSize", int64(5)))))
	p.Expect(p.api.Put(t.Context(), proxy.Input{URL: "192.0.2.1:80"})).To(HaveField("Entry.TTLSeconds", int64(120)))

	for spec, reason := range map[string]string{
		"tiers: {l2: {maxEntries: -1}}": "maxEntries", "tiers: {l2: {enabled: false}}": "restart", "tls: {secretName: a}": "TLS on or off",
	} {
		p.setSpec(spec)
		p.awaitLog(`refused a change.* file=manifest .*` + reason)
		p.Expect(p.stats()).To(HaveField("L2.MaxEntries", int64(5)))
	}
	p.Eventually(p.metrics).Should(ContainSubstring(`proxycache_reload_failed{file="manifest"} 1`))

	// The refused manifest holds up no other file.
	p.setKeys(cache.GenerateKey(), p.keys[0])
	p.Eventually(p.stats).Should(HaveField("Encryption.ActiveKey", p.activeKey()))
	p.expectStock(20)
}

// mount writes a Secret as the kubelet does: into a new directory, to which it then points a symlink.
func (h *host) mount(name string, values map[string]string) {
	dir := "secrets/" + name + "/"
	h.Expect(os.MkdirAll(h.path(dir), 0o700)).To(Succeed())
	version, err := os.MkdirTemp(h.path(dir), "..version")
	h.Expect(err).NotTo(HaveOccurred())
	for key, value := range values {
		h.Expect(os.WriteFile(version+"/"+key, []byte(value), 0o600)).To(Succeed())
		h.Expect(os.Symlink("..data/"+key, h.path(dir+key))).To(Or(Succeed(), MatchError(os.ErrExist)))
	}
	h.Expect(os.Symlink(version, h.path(dir+"..next"))).To(Succeed())
	h.Expect(os.Rename(h.path(dir+"..next"), h.path(dir+"..data"))).To(Succeed())
}

func TestTokensAndKeysReloadFromMountedSecrets(t *testing.T) {
	h := newHost(t, "encryption: {secretRef: {name: mine, key: fernet}}")
	h.mount("mine", map[string]string{"fernet": h.keys[0].Reveal(), "token": adminToken})
	p := h.launch(serveBare + " -f manifest.yaml --secrets-dir secrets --admin-token-file secrets/mine/token").ready()
	h.Expect(p.stats()).To(HaveField("Encryption.ActiveKey", h.activeKey()))

	h.setKeys(cache.GenerateKey(), h.keys[0])
	keys := h.keys[0].Reveal() + "\n" + h.keys[1].Reveal()
	h.mount("mine", map[string]string{"fernet": keys, "token": marker + "-new"})
	h.Eventually(func() error { _, err := p.stats(); return err }).Should(HaveField("Status", http.StatusUnauthorized))
	p.api = p.client(marker + "-new")
	h.Eventually(p.stats).Should(HaveField("Encryption.ActiveKey", h.activeKey()))

	h.mount("mine", map[string]string{"fernet": keys, "token": ""})
	p.awaitLog(`refused a change.* file=admin-token`)
	h.Expect(p.stats()).Error().NotTo(HaveOccurred())
	h.Expect(p.client("").Stats(t.Context())).Error().To(HaveField("Status", http.StatusUnauthorized))
}

func TestShutdownFinishesRequestsAndFlushes(t *testing.T) {
	h := newHost(t, "durability: Async")
	p := h.start()
	list, upload := io.Pipe()
	imported := make(chan error, 1)
	go func() {
		_, err := p.api.Import(t.Context(), list, proxy.ImportOptions{Source: "late"})
		imported <- err
	}()
	// More than the sockets hold, so the server has begun to read it.
	h.Expect(io.WriteString(upload, strings.Repeat("#"+strings.Repeat(" ", 1022)+"\n", 32<<10))).Error().NotTo(HaveOccurred())

	p.terminate()
	h.Eventually(func() error {
		connection, err := net.Dial("tcp", strings.TrimPrefix(p.url, "http://"))
		if err == nil {
			_ = connection.Close()
		}
		return err
	}).Should(HaveOccurred())
	h.Expect(io.WriteString(upload, "192.0.2.1:80\n")).Error().NotTo(HaveOccurred())
	h.Expect(upload.Close()).To(Succeed())
	h.Expect(<-imported).To(Succeed())
	h.Expect(p.exitCode()).To(BeZero())
	h.Expect(h.start().entries("late")).To(HaveLen(1))
}
