package controllers_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-logr/logr"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	storagev1 "k8s.io/api/storage/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	clientgoscheme "k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/rest"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/envtest"
	"sigs.k8s.io/controller-runtime/pkg/log"
	"sigs.k8s.io/yaml"

	"github.com/proxycache/proxycache/api/v1alpha1"
)

// These tests run the operator, with the role that it ships with, against a real API server.
// They play the StatefulSet controller and the kubelet themselves.

// growable is a storage class that allows expansion.
const growable = "growable"

var (
	// shared is the API server of all tests that leave cluster-wide objects alone. It starts on first use.
	shared     *cluster
	sharedOnce sync.Once
	// programsDir holds the programs that tests have built.
	programsDir string
)

func TestMain(m *testing.M) {
	SetDefaultEventuallyTimeout(2 * time.Minute)
	SetDefaultEventuallyPollingInterval(50 * time.Millisecond)
	log.SetLogger(logr.Discard())
	klog.SetLogger(logr.Discard())

	var err error
	if programsDir, err = os.MkdirTemp("", "proxycache-programs-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(programsDir)
	m.Run()
	if shared != nil {
		if err := shared.env.Stop(); err != nil {
			panic(err)
		}
	}
}

// program returns a function that builds a command of this module, once, and returns its path.
func program(pkg string) func() (string, error) {
	return sync.OnceValues(func() (string, error) {
		path := filepath.Join(programsDir, filepath.Base(pkg))
		if out, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", path, pkg).CombinedOutput(); err != nil {
			return "", fmt.Errorf("build %s: %w\n%s", pkg, err, out)
		}
		return path, nil
	})
}

type cluster struct {
	env  *envtest.Environment
	kube client.Client
}

func needAPIServer(tb testing.TB) {
	tb.Helper()
	if os.Getenv("KUBEBUILDER_ASSETS") == "" {
		tb.Skip("KUBEBUILDER_ASSETS does not name a directory with kube-apiserver and etcd; `make test` sets it")
	}
}

func startCluster(tb testing.TB) *cluster {
	g := NewWithT(tb)
	c := &cluster{env: &envtest.Environment{
		CRDDirectoryPaths:        []string{"../config/crd/bases"},
		CRDInstallOptions:        envtest.CRDInstallOptions{MaxTime: time.Minute},
		ErrorIfCRDPathMissing:    true,
		UseExistingCluster:       new(false),
		ControlPlaneStartTimeout: 3 * time.Minute,
		ControlPlaneStopTimeout:  time.Minute,
	}}
	// As on OpenShift, setting an owner takes rights of its own.
	c.env.ControlPlane.GetAPIServer().Configure().Append("enable-admission-plugins", "OwnerReferencesPermissionEnforcement")
	// envtest's own range has addresses for 254 Services, and each cache takes one.
	c.env.ControlPlane.GetAPIServer().Configure().Set("service-cluster-ip-range", "10.0.0.0/16")
	config, err := c.env.Start()
	g.Expect(err).NotTo(HaveOccurred())
	config.WarningHandler = rest.NoWarnings{}

	scheme, kinds := runtime.NewScheme(), runtime.NewSchemeBuilder(clientgoscheme.AddToScheme, v1alpha1.AddToScheme)
	g.Expect(kinds.AddToScheme(scheme)).To(Succeed())
	c.kube, err = client.New(config, client.Options{Scheme: scheme})
	g.Expect(err).NotTo(HaveOccurred())

	role := &rbacv1.ClusterRole{}
	g.Expect(yaml.Unmarshal(readFile(tb, "../config/rbac/role.yaml"), role)).To(Succeed())
	class := &storagev1.StorageClass{ObjectMeta: metav1.ObjectMeta{Name: growable}, Provisioner: "example.com/none", AllowVolumeExpansion: new(true)}
	for _, object := range []client.Object{role, class} {
		g.Expect(c.kube.Create(tb.Context(), object)).To(Succeed())
	}
	return c
}

// ownCluster is for a test that changes the cluster as a whole.
func ownCluster(tb testing.TB) *cluster {
	needAPIServer(tb)
	c := startCluster(tb)
	tb.Cleanup(func() { NewWithT(tb).Expect(c.env.Stop()).To(Succeed()) })
	return c
}

func sharedCluster(tb testing.TB) *cluster {
	needAPIServer(tb)
	sharedOnce.Do(func() { shared = startCluster(tb) })
	if shared == nil {
		tb.Fatal("the API server did not start")
	}
	return shared
}

// A namespace belongs to one test, and enforces the restricted Pod Security level.
type namespace struct {
	*cluster
	tb       testing.TB
	g        *WithT
	ctx      context.Context
	name     string
	operator *operator
	// addresses holds, by a pod's address, that of the server which stands for it.
	addresses sync.Map
}

func (c *cluster) newNamespace(tb testing.TB) *namespace {
	ns := &namespace{cluster: c, tb: tb, g: NewWithT(tb), ctx: tb.Context(), name: "test-" + strings.ToLower(rand.Text()[:8])}
	ns.g.Expect(c.kube.Create(ns.ctx, &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{
		Name: ns.name, Labels: map[string]string{"pod-security.kubernetes.io/enforce": "restricted"},
	}})).To(Succeed())
	return ns
}

// setUp gives a parallel test a namespace, and an operator that has rights there alone.
func setUp(t *testing.T) (*WithT, *namespace) {
	t.Parallel()
	ns := sharedCluster(t).newNamespace(t)
	ns.startOperator(nil)
	return ns.g, ns
}

func (ns *namespace) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: ns.name, Name: name}
}

func (ns *namespace) get(name string, object client.Object) error {
	return ns.kube.Get(ns.ctx, types.NamespacedName{Namespace: ns.name, Name: name}, object)
}

// read returns an object that has to exist.
func read[T any, P interface {
	*T
	client.Object
}](ns *namespace, name string) P {
	ns.tb.Helper()
	object := P(new(T))
	ns.g.Expect(ns.get(name, object)).To(Succeed())
	return object
}

func (ns *namespace) exists(name string, object client.Object) bool {
	ns.tb.Helper()
	err := ns.get(name, object)
	if !apierrors.IsNotFound(err) {
		ns.g.Expect(err).NotTo(HaveOccurred())
	}
	return err == nil
}

func (ns *namespace) create(object client.Object) {
	ns.tb.Helper()
	ns.g.Expect(ns.kube.Create(ns.ctx, object)).To(Succeed())
}

func (ns *namespace) remove(object client.Object) {
	ns.tb.Helper()
	ns.g.Expect(ns.kube.Delete(ns.ctx, object)).To(Succeed())
}

// tryPatch sends a merge patch that is written in YAML.
func (ns *namespace) tryPatch(object client.Object, patch string) error {
	body, err := yaml.YAMLToJSON([]byte(patch))
	if err != nil {
		return err
	}
	return ns.kube.Patch(ns.ctx, object, client.RawPatch(types.MergePatchType, body), client.FieldValidation("Strict"))
}

func (ns *namespace) patch(object client.Object, patch string) {
	ns.tb.Helper()
	ns.g.Expect(ns.tryPatch(object, patch)).To(Succeed())
}

// setSecret creates a user's Secret, or replaces its data.
func (ns *namespace) setSecret(name string, data map[string]string) {
	ns.tb.Helper()
	secret := &corev1.Secret{ObjectMeta: ns.meta(name), StringData: data}
	err := ns.kube.Update(ns.ctx, secret)
	if apierrors.IsNotFound(err) {
		err = ns.kube.Create(ns.ctx, secret)
	}
	ns.g.Expect(err).NotTo(HaveOccurred())
}

func (ns *namespace) secretValue(name, key string) string {
	ns.tb.Helper()
	return string(read[corev1.Secret](ns, name).Data[key])
}

// setSecretValue changes one value of a Secret, and leaves the rest.
func (ns *namespace) setSecretValue(name, key, value string) {
	ns.tb.Helper()
	ns.patch(&corev1.Secret{ObjectMeta: ns.meta(name)}, fmt.Sprintf("{stringData: {%q: %q}}", key, value))
}

func readFile(tb testing.TB, path string) []byte {
	tb.Helper()
	content, err := os.ReadFile(path)
	NewWithT(tb).Expect(err).NotTo(HaveOccurred())
	return content
}
