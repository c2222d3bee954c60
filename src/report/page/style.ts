export const STYLE = `
:root {
  color-scheme: light;
  --page: #f4f3ef; --card: #fff; --ink: #1b2230; --faint: #5d6675; --rule: #e3e4e8; --tint: #f5f6f8;
  --sure: #8fb4d9; --doubt: #b86e00; --wash: #fdeecd; --plain: #c22d3f; --link: #1f5c99;
  --good: #17663f; --good-wash: #e0f3e8; --warn: #7d4a00; --bad-wash: #fce6e8;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    color-scheme: dark;
    --page: #12151b; --card: #1b2029; --ink: #e9ecf1; --faint: #a0a9b8; --rule: #303744; --tint: #242b36;
    --sure: #3f6f9f; --doubt: #eab04e; --wash: #40341c; --plain: #ff8593; --link: #8cbcf0;
    --good: #86dcab; --good-wash: #1a3a2a; --warn: #f5cb84; --bad-wash: #47222a;
  }
}
* { box-sizing: border-box; print-color-adjust: exact; }
body {
  margin: 0 auto; padding: 2.5rem 1.25rem; max-width: 59rem; background: var(--page); color: var(--ink);
  font: 1rem/1.5 system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif; overflow-wrap: anywhere;
}
h1 { margin: 0; font-size: 2rem; line-height: 1.2; letter-spacing: -0.02em; }
h2 { margin: 0; font-size: 1.3rem; line-height: 1.3; letter-spacing: -0.01em; }
h3 { margin: 1.75rem 0 0; font-size: 1rem; }
a { color: var(--link); text-underline-offset: 0.15em; }
header p { margin: 0.4rem 0 1.5rem; color: var(--faint); }
section { margin-bottom: 1.25rem; padding: 1.75rem 2rem; border: 1px solid var(--rule); border-radius: 12px; background: var(--card); }
.patterns { position: absolute; width: 0; height: 0; }
.statement { margin: 0 0 0.7rem; font-size: 1.0625rem; }
.statement:last-child { margin: 0; }
.heading { display: flex; gap: 1rem; align-items: baseline; justify-content: space-between; }
.description { margin: 0.3rem 0 0; color: var(--faint); }
.remark { margin: 0.6rem 0 0; color: var(--faint); font-size: 0.875rem; }
.nothing { margin: 1rem 0 0; padding: 1.5rem; border: 1px dashed var(--rule); border-radius: 8px; color: var(--faint); text-align: center; }
.note, .failure { margin: 0.9rem 0 0; padding: 0.6rem 0.9rem; border-left: 3px solid var(--doubt); background: var(--tint); font-size: 0.875rem; }
.failure { border-color: var(--plain); background: var(--bad-wash); font-size: 1rem; }
.failure p { margin: 0; color: inherit; }
.badge { padding: 0.15rem 0.65rem; border-radius: 1rem; background: var(--tint); color: var(--faint); font-size: 0.8125rem; font-weight: 600; white-space: nowrap; }
.badge.exact, .badge.close { background: var(--good-wash); color: var(--good); }
.badge.doubt { background: var(--wash); color: var(--warn); }
.badge.failed { background: var(--bad-wash); color: var(--plain); }

figure { margin: 1.25rem 0 0; break-inside: avoid; }
figcaption { margin-bottom: 0.3rem; color: var(--faint); font-size: 0.8125rem; font-weight: 600; }
figure svg { display: block; width: 100%; height: auto; overflow: visible; font: inherit; font-size: 12.5px; }
figure text { white-space: pre; }
figure .plot-narrow { display: none; font-size: 12px; }
.legend { display: flex; flex-wrap: wrap; gap: 0.2rem 1.25rem; margin: 0.6rem 0 0; padding: 0; color: var(--faint); font-size: 0.8125rem; break-before: avoid; }
.legend li { display: flex; gap: 0.4rem; align-items: center; }

.scroll { margin-top: 1.25rem; overflow: auto; }
.scroll.long { max-height: 27.5rem; padding: 0 0.75rem; border: 1px solid var(--rule); border-radius: 8px; }
h3 + .scroll { margin-top: 0.3rem; }
table { width: 100%; border-spacing: 0; font-size: 0.875rem; overflow-wrap: break-word; }
.long thead { position: sticky; top: 0; background: var(--card); }
th, td { padding: 0.4rem 0.75rem; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: baseline; }
th { color: var(--faint); font-size: 0.8125rem; font-weight: 600; vertical-align: bottom; }
tr > :first-child:not(.measure) { padding-left: 0; }
tr > :last-child { padding-right: 0; }
td.text { max-width: 24rem; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
td.number { white-space: nowrap; }
.measure { padding-left: 0; color: var(--faint); }
td.exact, td.range { font-weight: 600; }
td.range, td.unbounded { color: var(--warn); }
td.absent, td.empty { color: var(--faint); }
td.miss { color: var(--plain); font-size: 0.8125rem; }
tbody.doubtful th { padding-top: 0.9rem; font-weight: 400; }
tbody.doubtful :is(th, td) { border-bottom-style: dashed; font-style: italic; }
.value { padding: 0.05rem 0.4rem; border: 1px solid var(--rule); border-radius: 4px; background: var(--tint); box-decoration-break: clone; }
td div + div { margin-top: 0.25rem; }
.share { display: inline-block; width: 5rem; height: 0.5rem; margin-left: 0.4rem; background: var(--rule); }
.share span { display: block; height: 100%; background: var(--doubt); }

details { margin-top: 1.1rem; color: var(--faint); font-size: 0.8125rem; }
summary { width: fit-content; cursor: pointer; }
pre { margin: 0.4rem 0 0; padding: 0.75rem; border-radius: 6px; background: var(--tint); color: var(--ink); white-space: pre-wrap; }
footer { padding: 0.5rem 2rem; color: var(--faint); font-size: 0.8125rem; break-inside: avoid; }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(18rem, 100%), 1fr)); gap: 0.75rem 2rem; }
dt { color: var(--ink); font-weight: 600; }
dd { margin: 0; }

@media screen and (max-width: 42rem) {
  body { padding: 1.5rem 0.6rem; }
  header, footer { padding: 0 0.5rem; }
  h1 { font-size: 1.6rem; }
  h2 { font-size: 1.15rem; }
  section { margin-bottom: 0.75rem; padding: 1.1rem 1rem; }
  .statement { font-size: 1rem; }
  figure .plot-wide, .share { display: none; }
  figure .plot-narrow { display: block; max-width: 26rem; }
  table, th, .scroll .badge { font-size: 0.75rem; }
  th, td { padding: 0.4rem 0.3rem; }
  td.range { white-space: normal; }
  td.text { max-width: 7.5rem; }
  #summary :is(th, td):nth-child(3) { display: none; }
  /* A shadow on the side where there is more to scroll to. */
  .scroll {
    background:
      linear-gradient(to left, var(--card) 60%, transparent) right / 2rem 100% no-repeat local,
      linear-gradient(to left, #8886, transparent) right / 0.75rem 100% no-repeat scroll;
  }
  td.miss { font-size: inherit; }
  .scroll.long { padding: 0 0.3rem; }
}
@page { margin: 16mm; }
@media print {
  :root { --page: #fff; font-size: 13px; }
  body { max-width: none; padding: 0; }
  section { padding: 1.25rem 0 0; border-width: 1px 0 0; border-color: var(--ink); border-radius: 0; break-inside: avoid-page; }
  footer { padding: 0; }
  .scroll, .scroll.long { max-height: none; padding: 0; border: 0; overflow: visible; }
  table { overflow-wrap: anywhere; }
  td.number { white-space: normal; overflow-wrap: normal; }
  .long thead { position: static; }
  tr { break-inside: avoid; }
  .heading, h2, h3 { break-after: avoid; }
  details:not([open]) { display: none; }
  a { color: inherit; text-decoration: none; }
}
`;
