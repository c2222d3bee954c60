/** Whether each of `rows` can be given a partner of its own, by Kuhn's augmenting paths. Returns one that cannot. */
export function unmatched<Row, Partner>(
  rows: Row[],
  partners: Partner[],
  fits: (row: Row, partner: Partner) => boolean,
) {
  const edges = rows.map((row) => partners.flatMap((partner, index) => (fits(row, partner) ? [index] : [])));
  const owners = new Map<number, number>();
  const place = (row: number, tried: Set<number>): boolean =>
    edges[row].some((partner) => {
      if (tried.has(partner)) return false;
      tried.add(partner);
      const owner = owners.get(partner);
      if (owner !== undefined && !place(owner, tried)) return false;
      owners.set(partner, row);
      return true;
    });
  return rows.find((_, row) => !place(row, new Set()));
}
