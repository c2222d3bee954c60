# The columns that should be unique in each table, though they are not.
keys:
  sales: [sale_id]
  store: [store_id]
  product: [product_id]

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
