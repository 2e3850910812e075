// Sorting, filtering, pointing and unfolding. The page reads the same without them.
"use strict";
{% include "scripts/tables.js" %}
{% include "scripts/charts.js" %}
{% include "scripts/links.js" %}
