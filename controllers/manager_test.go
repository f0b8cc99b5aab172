package controllers_test

import (
	"testing"

	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/controller-runtime/pkg/envtest"

	"github.com/proxycache/proxycache/api/v1alpha1"
	"github.com/proxycache/proxycache/controllers"
	"github.com/proxycache/proxycache/controllers/internal/child"
)

func everywhere(o *controllers.Options) { o.WatchNamespaces = nil }

func TestUnrelatedObjectsAreNotHeldInMemory(t *testing.T) {
	g, ns := setUp(t)
	ns.setSecret("unrelated", map[string]string{"a": "b"})
	ns.create(&corev1.ConfigMap{ObjectMeta: ns.meta("unrelated")})
	ns.startCache("{}")

	var secrets corev1.SecretList
	var configMaps corev1.ConfigMapList
	g.Expect(ns.operator.manager.GetCache().List(t.Context(), &secrets)).To(Succeed())
	g.Expect(ns.operator.manager.GetCache().List(t.Context(), &configMaps)).To(Succeed())
	g.Expect(secrets.Items).To(HaveEach(HaveField("Name", HavePrefix("demo-"))))
	g.Expect(configMaps.Items).To(HaveEach(HaveField("Name", HavePrefix("demo-"))))
}

// installKind adds a kind that takes any content.
func (ns *namespace) installKind(kind schema.GroupVersionKind, plural string) {
	ns.tb.Helper()
	anything := &apiextensionsv1.JSONSchemaProps{Type: "object", XPreserveUnknownFields: new(true)}
	crd := &apiextensionsv1.CustomResourceDefinition{
		ObjectMeta: metav1.ObjectMeta{Name: plural + "." + kind.Group},
		Spec: apiextensionsv1.CustomResourceDefinitionSpec{
			Group: kind.Group, Scope: apiextensionsv1.NamespaceScoped,
			Names: apiextensionsv1.CustomResourceDefinitionNames{Kind: kind.Kind, Plural: plural},
			Versions: []apiextensionsv1.CustomResourceDefinitionVersion{{
				Name: kind.Version, Served: true, Storage: true, Schema: &apiextensionsv1.CustomResourceValidation{OpenAPIV3Schema: anything},
			}},
		},
	}
	options := envtest.CRDInstallOptions{CRDs: []*apiextensionsv1.CustomResourceDefinition{crd}, MaxTime: ns.env.CRDInstallOptions.MaxTime}
	ns.g.Expect(envtest.InstallCRDs(ns.env.Config, options)).Error().NotTo(HaveOccurred())
}

func TestClusterWideOperatorFollowsTheClustersKinds(t *testing.T) {
	t.Parallel()
	cluster := ownCluster(t)
	g, ns := NewWithT(t), cluster.newNamespace(t)
	home := cluster.newNamespace(t)
	home.installKind(schema.GroupVersionKind{Group: "security.openshift.io", Version: "v1", Kind: "SecurityContextConstraints"}, "securitycontextconstraints")
	home.startOperator(everywhere)
	ns.operator = home.operator

	c := ns.startCache("{monitoring: {enabled: true}}")
	g.Expect(c.pod().Spec.SecurityContext).To(And(HaveField("RunAsUser", BeNil()), HaveField("FSGroup", BeNil())), "OpenShift assigns these")
	c.await(v1alpha1.ConditionMonitored, metav1.ConditionFalse, "KindsMissing", "no ServiceMonitor or PrometheusRule")

	ns.installKind(child.ServiceMonitorKind, "servicemonitors")
	ns.installKind(child.PrometheusRuleKind, "prometheusrules")
	c.await(v1alpha1.ConditionMonitored, metav1.ConditionTrue, "MonitorsApplied", "")

	var objects [2]unstructured.Unstructured
	for i, kind := range []schema.GroupVersionKind{child.ServiceMonitorKind, child.PrometheusRuleKind} {
		objects[i].SetGroupVersionKind(kind)
		g.Expect(ns.get("demo", &objects[i])).To(Succeed())
		ns.remove(&objects[i])
		g.Eventually(ns.exists).WithArguments("demo", &objects[i]).Should(BeTrue())
	}

	c.edit("{monitoring: null}")
	c.converge()
	g.Expect(c.condition(v1alpha1.ConditionMonitored)).To(BeZero())
	for i := range objects {
		g.Eventually(ns.exists).WithArguments("demo", &objects[i]).Should(BeFalse())
	}
}
