// Colours a text by the TextMate grammar that editors use, of which it needs only flat patterns.

/**
 * @typedef {{name?: string, match?: string, begin?: string, end?: string, captures?: Record<string, {name: string}>}} Pattern
 * @typedef {{patterns: Pattern[]}} Grammar
 */

/** The scope `keyword.operator.pa` is the classes `keyword operator pa`. @param {string} scope */
const classesOf = (scope) => scope.replaceAll(".", " ");

/**
 * A function that gives the classes of each UTF-16 unit of a text.
 * @param {Grammar} grammar
 * @returns {(text: string) => string[]}
 */
export function highlighter(grammar) {
  const rules = grammar.patterns.map((pattern) => {
    const source = pattern.match ?? `${pattern.begin}[^]*?(?:${pattern.end}|(?![^]))`;
    return { ...pattern, expression: new RegExp(source, "dgm") };
  });
  return (text) => {
    const classes = new Array(text.length).fill("");
    /** Each rule's next match, once it is known. @type {(RegExpExecArray | null | undefined)[]} */
    const matches = [];
    for (let position = 0; ; ) {
      let first;
      for (const [index, rule] of rules.entries()) {
        let match = matches[index];
        if (match === undefined || (match && match.index < position)) {
          rule.expression.lastIndex = position;
          match = matches[index] = rule.expression.exec(text);
        }
        if (match && (!first || match.index < first.match.index)) first = { rule, match };
      }
      if (!first) return classes;
      const { rule, match } = first;
      position = match.index + Math.max(1, match[0].length);
      if (rule.name) classes.fill(classesOf(rule.name), match.index, position);
      for (const [group, { name }] of Object.entries(rule.captures ?? {})) {
        const range = match.indices?.[Number(group)];
        if (range) classes.fill(classesOf(name), ...range);
      }
    }
  };
}
