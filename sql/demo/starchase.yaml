# The columns that should be unique in each table, though they are not.
keys:
  sales: [sale_id]
  store: [store_id]
  product: [product_id]
  office.contract: [store_id]

# Optional: what you know about the duplicates. A store has one contract at a time, and legal knows best which.
rules:
  office.contract:
    period: { from: valid_from, to: valid_to }
    prefer: [{ source: [legal] }]

# Optional: one name for the fact table joined to its dimensions.
stars:
  shop:
    fact: sales
    dimensions:
      - { table: store, via: [store_id] }
      - { table: product, via: [product_id] }

# Optional: through the proxy, any query runs on one repair, and the ranges follow its own columns.
proxy:
  answers: chosen
