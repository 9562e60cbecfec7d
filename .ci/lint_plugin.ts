// The project's rules for statements, as a plugin for `deno lint`.

/** Tests may assign inside an expression, which keeps a spy or a counter to one line. */
const TEST_FILE = /(?:^|[/\\])tests[/\\]/;

/** Tells whether an expression is a statement of its own, or a clause of a `for` loop's head. */
function standsAlone(node: Deno.lint.AssignmentExpression | Deno.lint.UpdateExpression): boolean {
  const parent = node.parent as Deno.lint.Node & { parent: Deno.lint.Node };
  const holder = parent.type === "SequenceExpression" ? parent.parent : parent;
  if (holder.type === "ForStatement") return holder.test !== node;
  return parent.type === "ExpressionStatement";
}

const plugin: Deno.lint.Plugin = {
  name: "gitchunk",
  rules: {
    "one-declaration": {
      create: (context) => ({
        VariableDeclaration(node): void {
          if (node.declarations.length === 1 || node.parent.type === "ForStatement") return;
          context.report({ node, message: "Declare one name to a statement" });
        },
      }),
    },
    "no-nested-assignment": {
      create(context): Deno.lint.LintVisitor {
        if (TEST_FILE.test(context.filename)) return {};
        function check(node: Deno.lint.AssignmentExpression | Deno.lint.UpdateExpression): void {
          if (standsAlone(node)) return;
          context.report({ node, message: "Give the assignment a statement of its own" });
        }
        return { AssignmentExpression: check, UpdateExpression: check };
      },
    },
  },
};

export default plugin;
