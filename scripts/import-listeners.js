/** ESLint listeners that call `check(node, specifier)` for every way to import a module by a literal name. */
function onImports(check) {
  const visit = (node) => {
    if (typeof node?.value === 'string') check(node, node.value);
  };
  return {
    'ImportDeclaration, ImportExpression, TSImportType, ExportAllDeclaration, ExportNamedDeclaration': (node) =>
      visit(node.source),
    'CallExpression[callee.name="require"]': (node) => visit(node.arguments[0]),
  };
}

module.exports = { onImports };
